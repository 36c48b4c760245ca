//! Hints to the CPU and the system on how memory is about to be used.

/// Asks for `items[index]` to be brought into the second-level cache. `index` may be out of bounds.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint. It reads nothing that the program can see, and never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// An empty vector whose memory is on huge pages where the system has them. They are quicker to
/// get, and random reads of a large table otherwise miss the address cache as well as the data cache.
pub(crate) fn vec_on_huge_pages<T>(capacity: usize) -> Vec<T> {
    let items = Vec::<T>::with_capacity(capacity);
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        const MADV_HUGEPAGE: i32 = 14;
        unsafe extern "C" {
            fn madvise(address: usize, len: usize, advice: i32) -> i32;
        }
        let start = items.as_ptr().addr().next_multiple_of(HUGE_PAGE);
        let len = (items.as_ptr().addr() + capacity * size_of::<T>()).saturating_sub(start)
            / HUGE_PAGE
            * HUGE_PAGE;
        if len > 0 {
            // SAFETY: the range lies within the vector, and this advice changes no content.
            unsafe { madvise(start, len, MADV_HUGEPAGE) };
        }
    }
    items
}
