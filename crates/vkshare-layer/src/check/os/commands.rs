//! The commands of the three extensions, which differ between systems only in their names.

/// Defines the hook of a `vkGet…Win32HandleKHR` or `vkGet…FdKHR`.
macro_rules! export_command {
    ($hook:ident, $Handle:ident in $member:ident, $Info:ident, $next:ident) => {
        unsafe extern "system" fn $hook(
            device: vk::Device,
            info: *const vk::$Info<'_>,
            handle: *mut Number,
        ) -> vk::Result {
            let extension = vk::$Handle::EXTENSION;
            // SAFETY: both pointers are checked before they are used or passed on.
            enter(device, extension.get_command(), |call| unsafe {
                let info = call.structure(GET_INFO, extension.get_info(), info)?;
                call.require_pointer(extension.get_command(), GET_OUTPUT, handle, 1)?;
                export(call, info.$member, info.handle_type.as_raw(), || {
                    (call.device.emulated.sharing.$member.$next)(call.device.handle, &info, handle)
                        .result()?;
                    Ok(*handle as isize)
                })
            })
        }
    };
}

/// Defines the hook of a `vkImport…Win32HandleKHR` or `vkImport…FdKHR`.
macro_rules! import_command {
    ($hook:ident, $Handle:ident in $member:ident, $parameter:literal: $Info:ident, $next:ident) => {
        unsafe extern "system" fn $hook(
            device: vk::Device,
            info: *const vk::$Info<'_>,
        ) -> vk::Result {
            let extension = vk::$Handle::EXTENSION;
            // SAFETY: the pointer is checked before it is used.
            enter(device, extension.import_command(), |call| unsafe {
                let info = call.structure($parameter, extension.import_info(), info)?;
                sync::import(
                    call,
                    info.$member,
                    &import_of!(info),
                    info.flags.as_raw(),
                    || (call.device.emulated.sharing.$member.$next)(call.device.handle, &info),
                )
            })
        }
    };
}

/// Defines the hook of the query for a memory handle's properties, and `Import::memory_types`.
macro_rules! properties_command {
    ($hook:ident, $parameter:literal: $Properties:ident, $next:ident) => {
        unsafe extern "system" fn $hook(
            device: vk::Device,
            handle_type: vk::ExternalMemoryHandleTypeFlags,
            handle: Number,
            properties: *mut vk::$Properties<'_>,
        ) -> vk::Result {
            let extension = vk::DeviceMemory::EXTENSION;
            // SAFETY: the pointer is checked before it is used.
            enter(device, extension.properties_command(), |call| unsafe {
                let mut answer = call.structure($parameter, extension.properties(), properties)?;
                check_query(call, extension, handle_type.as_raw(), handle as isize)?;
                let next = call.device.emulated.sharing.memory.$next;
                next(call.device.handle, handle_type, handle, &mut answer).result()?;
                (*properties).memory_type_bits = answer.memory_type_bits;
                Ok(())
            })
        }

        impl Import {
            /// The memory types that the driver, which must have the extension, takes this handle
            /// in.
            pub(super) fn memory_types(&self, device: &Device) -> Option<u32> {
                if self.is_by_name() {
                    return None;
                }
                let handle_type = vk::ExternalMemoryHandleTypeFlags::from_raw(self.handle_type);
                let (next, mut answer) = (device.emulated.sharing.memory.$next, Default::default());
                // SAFETY: the handle is the program's, and the type is one that the driver imports.
                unsafe {
                    next(
                        device.handle,
                        handle_type,
                        self.number as Number,
                        &mut answer,
                    )
                }
                .result()
                .ok()?;
                Some(answer.memory_type_bits)
            }
        }
    };
}
