//! Uses of the C library through which memory changes without being passed to a call.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Hazards {
    /// Some stream writes to the program's memory, as after `setvbuf` or `open_memstream`.
    pub stream_buffers: bool,
    /// Some stream runs the program's functions, as after `fopencookie`.
    pub stream_callbacks: bool,
    /// Some pointer leads to a shared mapping, or to `errno`.
    pub volatile_pointers: bool,
}

impl Hazards {
    pub fn or(self, other: Hazards) -> Hazards {
        Hazards {
            stream_buffers: self.stream_buffers || other.stream_buffers,
            stream_callbacks: self.stream_callbacks || other.stream_callbacks,
            volatile_pointers: self.volatile_pointers || other.volatile_pointers,
        }
    }
}
