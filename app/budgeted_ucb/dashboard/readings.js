// Readings as a chart needs them. Any of them may be a meter's error code.

const WILD_FACTOR = 5;

// A test for readings so far beyond most that a scale which held them would flatten the rest.
// Zeros say nothing of the unit, so the rare deliveries of a poor link are not wild.
export function wildAmong(values) {
  const sizes = values.filter(Boolean).map(Math.abs).sort((a, b) => a - b);
  const upperQuartile = sizes[Math.floor((sizes.length - 1) * 0.75)];
  return (value) => Math.abs(value) > WILD_FACTOR * upperQuartile;
}

// At each point, the mean of the latest `length` that are not wild.
export function runningMean(points, length) {
  const isWild = wildAmong(points.map(([, y]) => y));
  const tame = points.filter(([, y]) => y !== null && !isWild(y));
  return tame.map(([x], place) => {
    const latest = tame.slice(Math.max(0, place + 1 - length), place + 1);
    return [x, latest.reduce((sum, [, y]) => sum + y, 0) / latest.length];
  });
}
