//! A pipe in both directions, whose reads and writes time out at our end.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read};
use std::os::windows::io::{AsRawHandle, HandleOrInvalid, HandleOrNull, OwnedHandle};
use std::process::Stdio;
use std::ptr::{null, null_mut};
use std::time::Duration;

use windows_sys::Win32::Foundation::{ERROR_IO_PENDING, HANDLE, WAIT_TIMEOUT};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_FIRST_PIPE_INSTANCE, FILE_FLAG_OVERLAPPED, PIPE_ACCESS_DUPLEX, ReadFile, WriteFile,
};
use windows_sys::Win32::System::IO::{CancelIoEx, GetOverlappedResult, OVERLAPPED};
use windows_sys::Win32::System::Pipes::{CreateNamedPipeW, PIPE_REJECT_REMOTE_CLIENTS};
use windows_sys::Win32::System::Threading::{CreateEventW, WaitForSingleObject};

/// As much as a pipe holds on Linux.
const CAPACITY: usize = 1 << 16;

/// After a read or a write has timed out, the next call must repeat it.
pub(in crate::outside) struct Channel {
    pipe: Option<OwnedHandle>,
    patience: Duration,
    event: OwnedHandle,
    /// Windows uses these two while a transfer is pending.
    transfer: Box<OVERLAPPED>,
    bytes: Vec<u8>,
    is_pending: bool,
}

// SAFETY: the only pointer is the handle of the event, which any thread may use.
unsafe impl Send for Channel {}

impl Channel {
    /// Also returns the program's end. A read or a write of ours times out after `patience`.
    pub(in crate::outside) fn pair(patience: Duration) -> io::Result<(Self, Stdio)> {
        // The pipe takes one client, so if another comes first we fail to open it below.
        let name = format!(r"\\.\pipe\fmu-qss-{:016x}", RandomState::new().hash_one(()));
        let wide: Vec<u16> = name.encode_utf16().chain([0]).collect();
        let mode = PIPE_ACCESS_DUPLEX | FILE_FLAG_FIRST_PIPE_INSTANCE | FILE_FLAG_OVERLAPPED;
        let (local, size) = (PIPE_REJECT_REMOTE_CLIENTS, CAPACITY as u32);
        // SAFETY: the name ends with a zero. The call returns a handle that is ours, or the invalid one.
        let pipe = unsafe {
            let pipe = CreateNamedPipeW(wide.as_ptr(), mode, local, 1, size, size, 0, null());
            HandleOrInvalid::from_raw_handle(pipe)
        };
        let pipe = Some(pipe.try_into().map_err(|_| io::Error::last_os_error())?);
        let theirs = File::options().read(true).write(true).open(name)?;
        // SAFETY: the call returns a handle that is ours, or null.
        let event = unsafe { HandleOrNull::from_raw_handle(CreateEventW(null(), 1, 0, null())) };
        let event = event.try_into().map_err(|_| io::Error::last_os_error())?;
        let (transfer, bytes, is_pending) = Default::default();
        Ok((Self { pipe, patience, event, transfer, bytes, is_pending }, theirs.into()))
    }

    pub(in crate::outside) fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.complete(|pipe, own, transfer| {
            own.clear();
            own.extend(&bytes[..bytes.len().min(CAPACITY)]);
            // SAFETY: the bytes and the record stay as they are while the transfer is pending.
            unsafe { WriteFile(pipe, own.as_ptr(), own.len() as _, null_mut(), transfer) }
        })
    }

    /// Waits for the pending transfer, which `begin` starts if there is none. To cancel one that
    /// is late could lose count of its bytes.
    fn complete(
        &mut self,
        begin: impl FnOnce(HANDLE, &mut Vec<u8>, *mut OVERLAPPED) -> i32,
    ) -> io::Result<usize> {
        let pipe = self.pipe.as_ref().ok_or(ErrorKind::BrokenPipe)?.as_raw_handle();
        let event = self.event.as_raw_handle();
        if !self.is_pending {
            *self.transfer = OVERLAPPED { hEvent: event, ..OVERLAPPED::default() };
            if begin(pipe, &mut self.bytes, &raw mut *self.transfer) == 0 {
                let error = io::Error::last_os_error();
                if error.raw_os_error() != Some(ERROR_IO_PENDING as i32) {
                    return Err(error);
                }
            }
        }
        // SAFETY: the event is open.
        self.is_pending =
            unsafe { WaitForSingleObject(event, self.patience.as_millis() as _) } == WAIT_TIMEOUT;
        if self.is_pending { Err(ErrorKind::TimedOut.into()) } else { self.outcome(pipe) }
    }

    fn outcome(&self, pipe: HANDLE) -> io::Result<usize> {
        let mut count = 0;
        // SAFETY: the record is that of this pipe's last transfer.
        match unsafe { GetOverlappedResult(pipe, &raw const *self.transfer, &mut count, 1) } {
            0 => Err(io::Error::last_os_error()),
            _ => Ok(count as usize),
        }
    }

    /// A pipe cannot be closed one way. The program can still read what has been written.
    pub(in crate::outside) fn end_input(&mut self) {
        if let Some(pipe) = self.pipe.take().filter(|_| self.is_pending) {
            // SAFETY: the pipe is open.
            unsafe { CancelIoEx(pipe.as_raw_handle(), null()) };
            let _ = self.outcome(pipe.as_raw_handle());
        }
    }
}

impl Read for Channel {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.complete(|pipe, own, transfer| {
                own.resize(buffer.len().min(CAPACITY), 0);
                // SAFETY: the bytes and the record stay where they are while the transfer is pending.
                unsafe { ReadFile(pipe, own.as_mut_ptr(), own.len() as _, null_mut(), transfer) }
            })?;
            // An empty write of the program's is no end: that is an error here.
            if count > 0 || buffer.is_empty() {
                buffer[..count].copy_from_slice(&self.bytes[..count]);
                return Ok(count);
            }
        }
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        self.end_input();
    }
}
