//! Ranges of the process's address space. Their pages are committed when they are first touched.

use std::ffi::c_void;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::sync::OnceLock;

pub const PAGE_BYTES: u64 = 4096;
const HUGE_PAGE_BYTES: usize = 2 << 20;
const PRIVATE: i32 = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;

pub struct Mapping {
    address: usize,
    length: usize,
}

fn pointer(address: usize) -> *mut c_void {
    std::ptr::with_exposed_provenance_mut(address)
}

fn checked(result: *mut c_void) -> io::Result<usize> {
    if result == libc::MAP_FAILED {
        Err(io::Error::last_os_error())
    } else {
        Ok(result.expose_provenance())
    }
}

fn whole_pages(bytes: u64) -> io::Result<usize> {
    let length = bytes
        .max(1)
        .checked_next_multiple_of(PAGE_BYTES)
        .and_then(|length| length.try_into().ok());
    length.ok_or(io::ErrorKind::OutOfMemory.into())
}

impl Mapping {
    fn new(length: usize, flags: i32, file: Option<&File>) -> io::Result<Self> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let file = file.map_or(-1, File::as_raw_fd);
        // SAFETY: the kernel chooses an unused range.
        let address =
            checked(unsafe { libc::mmap(std::ptr::null_mut(), length, access, flags, file, 0) })?;
        Ok(Self { address, length })
    }

    /// Zeros.
    pub fn private(bytes: u64) -> io::Result<Self> {
        Self::new(whole_pages(bytes)?, PRIVATE, None)
    }

    /// Zeros, in huge pages as far as those fit.
    pub fn huge(bytes: u64) -> io::Result<Self> {
        let length = whole_pages(bytes)?;
        if length < HUGE_PAGE_BYTES {
            return Self::private(bytes);
        }
        let roomy = std::mem::ManuallyDrop::new(Self::new(
            length.saturating_add(HUGE_PAGE_BYTES),
            PRIVATE,
            None,
        )?);
        let address = roomy.address.next_multiple_of(HUGE_PAGE_BYTES);
        let before = address - roomy.address;
        drop(Self {
            address: roomy.address,
            length: before,
        });
        drop(Self {
            address: address + length,
            length: HUGE_PAGE_BYTES - before,
        });
        // SAFETY: the range is ours, and advice changes no contents.
        unsafe { libc::madvise(pointer(address), length, libc::MADV_HUGEPAGE) };
        Ok(Self { address, length })
    }

    /// Zeros whose pages can also appear elsewhere, by [`Self::alias`].
    pub fn shared(bytes: u64) -> io::Result<Self> {
        Self::new(
            whole_pages(bytes)?,
            libc::MAP_SHARED | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE,
            None,
        )
    }

    /// The start of a file. A file that is too short is refused, since touching the rest would raise a signal.
    pub fn file(file: &File, bytes: u64) -> io::Result<Self> {
        if file.metadata()?.len() < bytes {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Self::new(whole_pages(bytes)?, libc::MAP_SHARED, Some(file))
    }

    pub fn address(&self) -> u64 {
        self.address as u64
    }

    fn part(&self, offset: u64, length: usize) -> io::Result<*mut c_void> {
        let inside = offset
            .checked_add(length as u64)
            .is_some_and(|end| end <= self.length as u64);
        if inside {
            Ok(pointer(self.address + offset as usize))
        } else {
            Err(io::ErrorKind::InvalidInput.into())
        }
    }

    /// Makes a part of this range show the pages of a shared mapping from an offset on, or else new zeros.
    pub fn alias(&self, offset: u64, bytes: u64, source: Option<(&Self, u64)>) -> io::Result<()> {
        let length = whole_pages(bytes)?;
        let place = self.part(offset, length)?;
        // SAFETY: both calls replace only pages of this mapping, to which no Rust reference points. An old size of
        // zero leaves the source where it is.
        let result = unsafe {
            match source {
                Some((source, start)) => libc::mremap(
                    source.part(start, length)?,
                    0,
                    length,
                    libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED,
                    place,
                ),
                None => libc::mmap(
                    place,
                    length,
                    libc::PROT_READ | libc::PROT_WRITE,
                    PRIVATE | libc::MAP_FIXED,
                    -1,
                    0,
                ),
            }
        };
        checked(result).map(drop)
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is ours. The kernel refuses an empty one, which does no harm.
        unsafe { libc::munmap(pointer(self.address), self.length) };
    }
}

/// The pages of a range that are not in memory.
pub struct AbsentPages {
    pub bytes: u64,
    /// From the first of them to the end of the last.
    pub span: Range<u64>,
}

/// `range` is whole pages. Those that the system says nothing about are absent.
pub fn absent_pages(range: Range<u64>) -> AbsentPages {
    const PAGES_AT_ONCE: u64 = 16384;
    let is_absent = |flags: &u8| flags & 1 == 0;
    let mut absent = AbsentPages {
        bytes: 0,
        span: range.end..range.end,
    };
    let mut flags = Vec::new();
    let mut start = range.start;
    while start < range.end {
        let bytes = (range.end - start).min(PAGES_AT_ONCE * PAGE_BYTES);
        flags.clear();
        flags.resize(bytes.div_ceil(PAGE_BYTES) as usize, 0);
        // SAFETY: there is a byte for each page, and the pages themselves are not touched.
        unsafe { libc::mincore(pointer(start as usize), bytes as usize, flags.as_mut_ptr()) };
        if let Some(first) = flags.iter().position(is_absent)
            && let Some(last) = flags.iter().rposition(is_absent)
        {
            let address = |page: usize| start + page as u64 * PAGE_BYTES;
            absent.span = absent.span.start.min(address(first))..address(last + 1);
            absent.bytes += flags.iter().copied().filter(is_absent).count() as u64 * PAGE_BYTES;
        }
        start += bytes;
    }
    absent
}

/// The setting by which a user raises [`mapping_limit`].
pub const MAPPING_LIMIT_NAME: &str = "vm.max_map_count";

/// How many mappings a process may have. It is read once, since the device's limits follow from it.
pub fn mapping_limit() -> u64 {
    const DEFAULT: u64 = 65530;
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let text = fs::read_to_string("/proc/sys/vm/max_map_count").unwrap_or_default();
        text.trim().parse().unwrap_or(DEFAULT)
    })
}

/// How many mappings the process has. The time that it takes grows with them.
pub fn count_mappings() -> Option<u64> {
    let mut list = BufReader::new(File::open("/proc/self/maps").ok()?);
    let mut count = 0;
    while list.skip_until(b'\n').ok()? > 0 {
        count += 1;
    }
    Some(count)
}
