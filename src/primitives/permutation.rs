//! How far each window is from being a rearrangement of the pattern.

use super::Ranks;
use crate::model::{Meter, Result};

/// Calls `found` with the start and the *surplus* of each window of `text` whose surplus is at most
/// `k`. That is the number of its symbols left over when each pattern symbol has been paired with an
/// equal one: the fewest mismatches of any rearrangement, and so no more than the pattern's own.
///
/// The pattern must be plain. Each symbol enters the window once and leaves it once.
pub(crate) fn rearrangements(
    ranks: &Ranks,
    text: &[u32],
    k: usize,
    meter: &mut Meter,
    mut found: impl FnMut(usize, u32),
) -> Result<()> {
    let m = ranks.pattern.len();
    let mut unpaired = vec![0_i32; ranks.count()];
    ranks.pattern.iter().for_each(|&rank| unpaired[rank as usize] += 1);
    let mut surplus = 0;
    for (index, &entering) in text.iter().enumerate() {
        unpaired[entering as usize] -= 1;
        surplus += u32::from(unpaired[entering as usize] < 0);
        if let Some(start) = (index + 1).checked_sub(m) {
            if surplus as usize <= k {
                found(start, surplus);
            }
            let leaving = &mut unpaired[text[start] as usize];
            surplus -= u32::from(*leaving < 0);
            *leaving += 1;
        }
        meter.spend(4)?;
    }
    Ok(())
}
