//! The caller's pointers and sizes, checked as far as they can be.

use std::ffi::{c_char, CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::outcome::{Failure, Result};

pub fn check<T>(pointer: *const T, name: &'static str) -> Result {
    match pointer {
        _ if pointer.is_null() => Err(Failure::Argument(name, "is a null pointer")),
        _ if !pointer.is_aligned() => Err(Failure::Argument(name, "is not aligned")),
        _ => Ok(()),
    }
}

/// For room of exactly `count` items. None need no pointer.
pub fn check_room<T>(pointer: *const T, given: usize, count: usize, name: &'static str) -> Result {
    let wanted = count * size_of::<T>();
    match given {
        _ if given != wanted => Err(Failure::Size {
            name,
            given,
            wanted,
        }),
        0 => Ok(()),
        _ => check(pointer, name),
    }
}

pub unsafe fn one<'a, T>(pointer: *const T, name: &'static str) -> Result<&'a T> {
    check(pointer, name).map(|()| &*pointer)
}

pub unsafe fn exactly<'a, T>(
    pointer: *const T,
    size: usize,
    count: usize,
    name: &'static str,
) -> Result<&'a [T]> {
    check_room(pointer, size, count, name)?;
    Ok(match count {
        0 => &[],
        _ => std::slice::from_raw_parts(pointer, count),
    })
}

/// As many as the size holds.
pub unsafe fn some<'a, T>(pointer: *const T, size: usize, name: &'static str) -> Result<&'a [T]> {
    // More than any machine has axes or outputs: a negative size, say.
    const MOST: usize = 4096;
    exactly(pointer, size, (size / size_of::<T>()).clamp(1, MOST), name)
}

pub unsafe fn fill<T>(
    pointer: *mut T,
    size: usize,
    items: impl ExactSizeIterator<Item = T>,
    name: &'static str,
) -> Result {
    check_room(pointer, size, items.len(), name)?;
    for (place, item) in items.enumerate() {
        pointer.add(place).write(item);
    }
    Ok(())
}

/// The place is checked first, so that a wrong call has no effect.
pub unsafe fn answer<T>(
    pointer: *mut T,
    name: &'static str,
    work: impl FnOnce() -> Result<T>,
) -> Result {
    check(pointer, name)?;
    pointer.write(work()?);
    Ok(())
}

pub unsafe fn text<'a>(pointer: *const c_char, name: &'static str) -> Result<&'a str> {
    check(pointer, name)?;
    (CStr::from_ptr(pointer).to_str()).map_err(|_| Failure::Argument(name, "is not UTF-8"))
}

pub unsafe fn path<'a>(pointer: *const c_char, name: &'static str) -> Result<&'a Path> {
    check(pointer, name)?;
    Ok(OsStr::from_bytes(CStr::from_ptr(pointer).to_bytes()).as_ref())
}
