//! The one Python interpreter of this process: the host's, or else one that we start and never end.
//! Only the stable ABI is called, so that one build serves every version.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::null;
use std::sync::{Mutex, OnceLock, PoisonError};

use libloading::Library;

use super::installation::{Installation, unfit};
use crate::error::Error;

/// A Python object, which lives at least until it is released.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Object(*mut c_void);

#[cfg(windows)]
type WideChar = u16;
#[cfg(not(windows))]
type WideChar = u32;

/// `PyGILState_LOCKED`.
const LOCKED: c_int = 0;
/// `Py_file_input`.
const FILE_INPUT: c_int = 257;

/// Python's `print` would lose the last of its buffer, since the interpreter is never ended.
const UNBUFFER: &str = "import sys\nif sys.stdout: sys.stdout.reconfigure(line_buffering=True)";

pub(super) struct Interpreter {
    is_initialized: unsafe extern "C" fn() -> c_int,
    initialize: unsafe extern "C" fn(c_int),
    save_thread: unsafe extern "C" fn() -> *mut c_void,
    lock: unsafe extern "C" fn() -> c_int,
    unlock: unsafe extern "C" fn(c_int),
    compile: unsafe extern "C" fn(*const c_char, *const c_char, c_int) -> Object,
    execute: unsafe extern "C" fn(*const c_char, Object) -> Object,
    call_method: unsafe extern "C" fn(Object, *const c_char, *const c_char, ...) -> Object,
    release: unsafe extern "C" fn(Object),
    print_error: unsafe extern "C" fn(c_int),
    /// To run if it is we who start it.
    setup: String,
    /// The address of the module that [`Self::module`] has made.
    module: OnceLock<usize>,
    libraries: Vec<Library>,
}

/// Nobody waits for Python's lock while holding this one, unless Python is only just starting.
static STARTING: Mutex<()> = Mutex::new(());

impl Interpreter {
    pub(super) fn loaded() -> Result<&'static Self, Error> {
        static LOADED: OnceLock<Interpreter> = OnceLock::new();
        let _alone = STARTING.lock().unwrap_or_else(PoisonError::into_inner);
        match LOADED.get() {
            Some(python) => Ok(python),
            None => Self::load().map(|python| LOADED.get_or_init(|| python)),
        }
    }

    fn load() -> Result<Self, Error> {
        if let Some(mut python) = present().and_then(|it| Self::bind(vec![it]).ok()) {
            // A library that is preloaded or linked in can still serve the user's environment.
            if !python.is_running()
                && let Ok(installation) = Installation::find()
                && python.is_of_series(&installation.version)
            {
                python.configure(&installation);
            }
            return Ok(python);
        }
        let installation = Installation::find()?;
        let libraries: Result<_, _> = installation.libraries.iter().map(|it| open(it)).collect();
        let mut python = libraries.and_then(Self::bind).map_err(|error| {
            let cause = std::error::Error::source(&error).unwrap_or(&error);
            unfit(&format!("the library of `{}` does not load: {cause}", installation.program))
        })?;
        python.configure(&installation);
        Ok(python)
    }

    fn bind(libraries: Vec<Library>) -> Result<Self, libloading::Error> {
        let library = libraries.first().ok_or(libloading::Error::DlOpenUnknown)?;
        // SAFETY: the fields have the signatures of Python's headers, and keep the library.
        unsafe {
            Ok(Self {
                is_initialized: *library.get(b"Py_IsInitialized")?,
                initialize: *library.get(b"Py_InitializeEx")?,
                save_thread: *library.get(b"PyEval_SaveThread")?,
                lock: *library.get(b"PyGILState_Ensure")?,
                unlock: *library.get(b"PyGILState_Release")?,
                compile: *library.get(b"Py_CompileString")?,
                execute: *library.get(b"PyImport_ExecCodeModule")?,
                call_method: *library.get(b"PyObject_CallMethod")?,
                release: *library.get(b"Py_DecRef")?,
                print_error: *library.get(b"PyErr_PrintEx")?,
                setup: String::new(),
                module: OnceLock::new(),
                libraries,
            })
        }
    }

    /// Whether only the last part of its version differs, if any.
    fn is_of_series(&self, version: &str) -> bool {
        // SAFETY: this is its signature. It may be called at any time, and gives a lasting text.
        let own = unsafe {
            let get =
                self.libraries[0].get::<unsafe extern "C" fn() -> *const c_char>(b"Py_GetVersion");
            get.map(|get| CStr::from_ptr(get()).to_string_lossy())
        };
        own.is_ok_and(|own| own.split('.').take(2).eq(version.split('.').take(2)))
    }

    /// Makes it start as that installation's program would, and so in its virtual environment.
    fn configure(&mut self, installation: &Installation) {
        let library = &self.libraries[0];
        let set = |function: &[u8], text: &str| {
            #[cfg(windows)]
            let wide = text.encode_utf16();
            #[cfg(not(windows))]
            let wide = text.chars().map(WideChar::from);
            // SAFETY: both setters have this signature, and the text ends with a zero and lasts.
            unsafe {
                if let Ok(set) = library.get::<unsafe extern "C" fn(*const WideChar)>(function) {
                    set(wide.chain([0]).collect::<Vec<_>>().leak().as_ptr());
                }
            }
        };
        // SAFETY: it is an `int`, which nothing reads before Python starts.
        unsafe {
            if let Ok(mode) = library.get::<*mut c_int>(b"Py_UTF8Mode")
                && installation.is_in_utf8_mode
            {
                **mode = 1;
            }
        }
        set(b"Py_SetProgramName", &installation.program);
        // Elsewhere Python goes by the program that is really running.
        if !cfg!(target_os = "linux") {
            set(b"Py_SetPythonHome", &installation.home);
        }
        self.setup.clone_from(&installation.setup);
    }

    pub(super) fn started() -> Result<&'static Self, Error> {
        let python = Self::loaded()?;
        let _alone = STARTING.lock().unwrap_or_else(PoisonError::into_inner);
        if !python.is_running() {
            // SAFETY: starting leaves this thread with Python's lock, which the second call gives
            // up. The zero keeps Python from taking over the signals.
            super::super::in_fmu(|| unsafe {
                (python.initialize)(0);
                (python.save_thread)();
            });
            python
                .release(python.run(c"_fmu_wrap_setup", &format!("{}\n{UNBUFFER}", python.setup))?);
        }
        Ok(python)
    }

    /// False also once a host's interpreter has begun to end.
    pub(super) fn is_running(&self) -> bool {
        // SAFETY: it may be called at any time.
        unsafe { (self.is_initialized)() != 0 }
    }

    /// The same module at every call. Threads that come at once may each run its source.
    pub(super) fn module(&self, name: &CStr, source: &str) -> Result<Object, Error> {
        if let Some(&address) = self.module.get() {
            return Ok(Object(address as _));
        }
        self.run(name, source).inspect(|module| _ = self.module.set(module.0 as usize))
    }

    fn run(&self, name: &CStr, source: &str) -> Result<Object, Error> {
        let source = CString::new(source).unwrap_or_default();
        // SAFETY: the lock is held, and the texts end with a zero.
        self.checked(|| unsafe {
            let code = (self.compile)(source.as_ptr(), name.as_ptr(), FILE_INPUT);
            if code.0.is_null() {
                return code;
            }
            let module = (self.execute)(name.as_ptr(), code);
            (self.release)(code);
            module
        })
    }

    pub(super) fn call(
        &self,
        object: Object,
        method: &CStr,
        argument: Option<&CStr>,
    ) -> Result<Object, Error> {
        let (format, argument) =
            argument.map_or((null(), null()), |it| (c"s".as_ptr(), it.as_ptr()));
        // SAFETY: the lock is held, the object lives, and the format describes the argument.
        self.checked(|| unsafe { (self.call_method)(object, method.as_ptr(), format, argument) })
    }

    pub(super) fn release(&self, object: Object) {
        // SAFETY: the lock is held, and the object lives until now.
        self.locked(|| unsafe { (self.release)(object) });
    }

    /// Python forgets a thread of ours after each call otherwise, and with it all that a model keeps
    /// per thread, such as the precision of `decimal`. Results would then depend on the thread.
    pub(super) fn keep_thread_state(&self) {
        // SAFETY: the lock is held, so this only counts.
        self.locked(|| unsafe { (self.lock)() });
    }

    /// Once for each `keep_thread_state`, on the same thread.
    pub(super) fn release_thread_state(&self) {
        // SAFETY: the lock is held, so this only counts.
        self.locked(|| unsafe { (self.unlock)(LOCKED) });
    }

    fn checked(&self, work: impl FnOnce() -> Object) -> Result<Object, Error> {
        self.locked(|| {
            let object = work();
            if object.0.is_null() {
                // SAFETY: the lock is held, and a null result comes with an exception.
                unsafe { (self.print_error)(0) };
                return Err(Error::input(
                    "Python failed to prepare for the FMU; see its traceback",
                ));
            }
            Ok(object)
        })
    }

    fn locked<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: objects exist only once Python runs, and then any thread may take its lock.
        let state = unsafe { (self.lock)() };
        let outcome = work();
        // SAFETY: it matches the call above.
        unsafe { (self.unlock)(state) };
        outcome
    }
}

/// Where Python's symbols are if the process has them already.
#[cfg(unix)]
fn present() -> Option<Library> {
    Some(libloading::os::unix::Library::this().into())
}

#[cfg(windows)]
fn present() -> Option<Library> {
    libloading::os::windows::Library::open_already_loaded("python3.dll").ok().map(Library::from)
}

#[cfg(unix)]
fn open(path: &std::path::Path) -> Result<Library, libloading::Error> {
    use libloading::os::unix::{Library as Unix, RTLD_GLOBAL, RTLD_LAZY};
    // SAFETY: it is the library of the user's own Python.
    unsafe { Unix::open(Some(path), RTLD_LAZY | RTLD_GLOBAL) }.map(Library::from)
}

#[cfg(windows)]
use crate::instance::windows::open;
