//! File descriptors that pass between the application and the driver.

use std::fs::File;
use std::mem::ManuallyDrop;

use ash::prelude::VkResult;
use ash::vk;

use super::adapter::Out;
use crate::os;

/// Lends `use_file` a file that the application hands over, and then closes it. The application
/// keeps it if the import fails.
pub fn import<T>(descriptor: i32, use_file: impl FnOnce(&File) -> VkResult<T>) -> VkResult<T> {
    if descriptor < 0 {
        return Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE);
    }
    // SAFETY: valid usage makes the descriptor an open one that nobody else owns.
    let file = unsafe { os::import_file(descriptor) };
    let imported = use_file(&file)?;
    drop(ManuallyDrop::into_inner(file));
    Ok(imported)
}

/// Gives the application a descriptor of its own for a file.
pub fn export(file: Option<&File>, out: Out<i32>) -> VkResult<()> {
    let copy = file
        .and_then(|file| file.try_clone().ok())
        .ok_or(vk::Result::ERROR_TOO_MANY_OBJECTS)?;
    out.write(os::export_file(copy));
    Ok(())
}
