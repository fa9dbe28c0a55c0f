//! Runs FMUs with Python inside, which leave it to the importer to bring an interpreter.

mod installation;
mod interpreter;

use std::ffi::CString;
use std::path::Path;
use std::rc::Rc;

use libloading::Library;

use self::interpreter::{Interpreter, Object};
use crate::error::Error;

/// Whether these are the resources of a `pythonfmu` or `pythonfmu3` FMU.
pub(super) fn has_model(resources: &Path) -> bool {
    resources.join("slavemodule.txt").is_file()
}

/// Whether the loader's message is about a symbol of Python's.
pub(super) fn is_missed_in(message: &str) -> bool {
    let symbol = (message.rsplit_once("undefined symbol: "))
        .or_else(|| message.rsplit_once("flat namespace '"));
    symbol.is_some_and(|(_, name)| name.trim_start_matches('_').starts_with("Py"))
}

/// Makes Python's symbols visible to an FMU that will start the interpreter itself.
pub(super) fn load() -> Result<(), Error> {
    Interpreter::loaded().map(drop)
}

/// The Python modules of one instance of a `pythonfmu` or `pythonfmu3` FMU. See `modules.py`.
pub(super) struct Modules {
    python: &'static Interpreter,
    object: Object,
}

impl Modules {
    /// `None` for any other FMU.
    pub(super) fn of(root: &Path) -> Result<Option<Self>, Error> {
        let resources = root.join("resources");
        if !has_model(&resources) {
            return Ok(None);
        }
        let path = resources.to_str().and_then(|path| CString::new(path).ok());
        let path = path.ok_or_else(|| Error::input("a Python FMU needs a path in UTF-8"))?;
        // Left to the FMU, the first copy of its library would end Python under all the others.
        let python = Interpreter::started()?;
        let module = python.module(c"_fmu_wrap_modules", include_str!("modules.py"))?;
        let object = python.call(module, c"Modules", Some(&path))?;
        python.keep_thread_state();
        Ok(Some(Self { python, object }))
    }

    /// Other instances wait with their imports until the result is dropped.
    pub(super) fn begin_imports(self: &Rc<Self>, library: &Library) -> Result<Importing, Error> {
        self.python.release(self.python.call(self.object, c"__enter__", None)?);
        // SAFETY: this is its signature in both exporters.
        let finalize = unsafe { library.get(b"finalizePythonInterpreter") }.ok().map(|it| *it);
        Ok(Importing { modules: self.clone(), finalize })
    }
}

impl Drop for Modules {
    fn drop(&mut self) {
        if self.python.is_running() {
            if let Ok(none) = self.python.call(self.object, c"close", None) {
                self.python.release(none);
            }
            self.python.release(self.object);
            self.python.release_thread_state();
        }
    }
}

/// Drop it before the library.
pub(super) struct Importing {
    modules: Rc<Modules>,
    finalize: Option<unsafe extern "C" fn()>,
}

impl Drop for Importing {
    fn drop(&mut self) {
        // It frees a record that a library which is still loaded at exit would free twice.
        if let Some(finalize) = self.finalize {
            // SAFETY: the library is loaded. It leaves alone a Python that it has not started.
            super::in_fmu(|| unsafe { finalize() });
        }
        // The result, the model's globals, is never released: pythonfmu 0.7 has done so already,
        // though it only borrowed them. With other versions an empty dictionary is lost.
        let _ = self.modules.python.call(self.modules.object, c"end_instantiation", None);
    }
}
