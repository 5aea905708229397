// Readings as a chart needs them. Any of them may be a meter's error code.

const WILD_FACTOR = 5;

// A test for readings so far beyond most that a scale which held them would flatten the rest.
// Zeros say nothing of the unit, so the rare deliveries of a poor link are not wild.
// Where the unit is known, `usual` is a size that is ordinary however small the others are.
export function wildAmong(values, usual = 0) {
  const sizes = values.filter(Boolean).map(Math.abs).sort((a, b) => a - b);
  const upperQuartile = sizes[Math.floor((sizes.length - 1) * 0.75)];
  return (value) => Math.abs(value) > WILD_FACTOR * Math.max(upperQuartile, usual);
}

// For each entry, [it, the mean reward of the latest `length` packets]. Wild rewards are left out, and
// the packets lost before a report come ahead of it, each worth `lostReward`.
export function runningReward(log, lostReward, length) {
  const isWild = wildAmong(log.map((entry) => entry.reward));
  let latest = [];
  return log.flatMap((entry) => {
    const { reward, lost } = entry;
    const packets = Array(Math.min(lost ?? 0, length)).fill(lostReward);
    if (reward !== null && !isWild(reward)) packets.push(reward);
    if (!packets.length) return [];
    latest = [...latest, ...packets].slice(-length);
    return [[entry, latest.reduce((sum, each) => sum + each) / latest.length]];
  });
}
