// Budgeted UCB's ADR plugin for ChirpStack 4.6 or newer.
// It applies the choice that `budgeted-ucb chirpstack` leaves in a device's variables.
// A device that has no such variable gets ChirpStack's own rule.

// The number of SF7 at 125 kHz, and what the default radio sends at each power index.
const REGIONS = {/* From regions.py. */};
const OTHER_REGION = { fastestDr: 5, powersDbm: [0, -2, -4, -6, -8, -10, -12, -14] };
const RATE_STEP_DB = 2.5;
const FULL_HISTORY = 20;
// After losing this many frames in a row, a device may have returned to full power unseen.
const SILENCE = 32;
// A choice is sent when it is this many frames old, and then no more until it is written again.
// The pauses let the controller withdraw one that was refused: two refusals end all commands.
const TRIES_AT = [1, 4, 7, 10, 13, 16, 19];
// A device that is heard this near the floor after this many losses is slowed by this many rates.
const RESCUE = { marginDb: 3, losses: 5, rates: 3, fallDb: 5 };

export function id() {
  return "budgeted_ucb";
}

export function name() {
  return "Budgeted UCB, version 3";
}

export function handle(req) {
  const isLora = req.requiredSnrForDr !== 0;
  if (!req.adr || !isLora) return unchanged(req);
  if (!req.deviceVariables.budgeted_ucb) return ordinaryAdr(req);

  const choice = parsed(req.deviceVariables.budgeted_ucb);
  const accepts = { minDr: 0, maxDr: 15, minTxPowerIndex: 0, maxTxPowerIndex: 15 };
  Object.assign(accepts, parsed(req.deviceVariables.budgeted_ucb_accepts));
  // If a device refuses index 0, ChirpStack records index 1 without sending it.
  const isMisrecorded =
    req.txPowerIndex === 1 && req.uplinkHistory.some((up) => (up.txPowerIndex ?? 1) !== 1);
  if (isMisrecorded) accepts.minTxPowerIndex = Math.max(accepts.minTxPowerIndex, 1);

  const rescue = rescued(req, choice, accepts);
  if (rescue) return rescue;
  const hasJoined = isWhole(req, choice) && req.uplinkHistory.length === 1 && latestFCnt(req) === 0;
  const isFresh = hasJoined || holds(req, choice);
  if (isFresh && !hasJoined && !isMisrecorded && !isTimeToTry(req, choice)) return unchanged(req);
  const next = isFresh ? follow(req, choice, accepts) : cautious(req, choice, accepts);
  // Only a difference from its record makes ChirpStack send a command.
  const differs = Object.keys(next).some((key) => next[key] !== req[key]);
  if (isMisrecorded && !differs) next.nbTrans = req.nbTrans === 1 ? 2 : 1;
  return next;
}

function unchanged(req) {
  return { dr: req.dr, txPowerIndex: req.txPowerIndex, nbTrans: req.nbTrans };
}

// ChirpStack's rule: each 3 dB that the best recent uplink had to spare buys a faster rate, or else
// less power. Power rises again only after a full history at one power. Losses set the repeats.
function ordinaryAdr(req) {
  const history = req.uplinkHistory;
  const fastest = Math.min(req.maxDr, regionOf(req).fastestDr);
  const marginDb = Math.fround(bestSnr(req) - req.requiredSnrForDr); // Rounded as the server does.
  const steps = Math.trunc((marginDb - req.installationMargin) / 3);
  let dr = Math.min(req.dr, fastest);
  let txPowerIndex = req.txPowerIndex;
  if (steps > 0) {
    const faster = Math.min(steps, fastest - dr);
    const lower = Math.min(steps - faster, Math.max(req.maxTxPowerIndex - txPowerIndex, 0));
    dr += faster;
    txPowerIndex += lower;
  } else if (history.filter((up) => up.txPowerIndex === txPowerIndex).length === FULL_HISTORY) {
    txPowerIndex = Math.max(txPowerIndex + steps, 0);
  }
  return { dr, txPowerIndex, nbTrans: ordinaryRepeats(req) };
}

// One fewer with no frame missing from a full history, one more from two, and two more from six.
function ordinaryRepeats(req) {
  const history = req.uplinkHistory;
  const isFull = history.length >= FULL_HISTORY;
  const lost = isFull ? latestFCnt(req) - history[0].fCnt + 1 - history.length : 0;
  const change = [1, 2, 6].filter((threshold) => lost >= threshold).length - 1;
  return clamp(clamp(req.nbTrans, 1, 3) + change, 1, 3);
}

function isWhole(req, choice) {
  const fields = ["dr", "txPowerIndex", "firstFCnt", "lastFCnt", "expires"];
  return (
    fields.every((key) => Number.isInteger(choice[key]) && choice[key] >= 0) &&
    req.uplinkHistory.length > 0 &&
    choice.dr <= regionOf(req).fastestDr &&
    Date.now() / 1000 < choice.expires
  );
}

function holds(req, choice) {
  if (!isWhole(req, choice)) return false;
  const history = req.uplinkHistory;
  const wentSilent = history.some(
    (up, i) => i > 0 && up.fCnt > choice.firstFCnt && up.fCnt - history[i - 1].fCnt > SILENCE,
  );
  return choice.firstFCnt <= latestFCnt(req) && latestFCnt(req) <= choice.lastFCnt && !wentSilent;
}

// A try that falls on a lost frame is made on the next one, unless the uplink before had a try.
function isTimeToTry(req, choice) {
  const start = choice.firstFCnt + (choice.waitUplinks ? 1 : 0);
  const ages = req.uplinkHistory.slice(-3).map((up) => up.fCnt - start).reverse();
  const isDue = (i) => TRIES_AT.some((age) => (ages[i + 1] ?? ages[i] - 1) < age && age <= ages[i]);
  // A faster rate alone is hardly ever refused, and a busy gateway seldom has a turn to send it.
  const isUrgent = choice.dr > req.dr && choice.txPowerIndex === req.txPowerIndex;
  return isUrgent ? ages[0] <= Math.max(...TRIES_AT) : isDue(0) && !isDue(1);
}

// The next uplink may be long in coming, so the answer cannot wait for the controller. A gateway's
// outage also leaves a gap, but then the device is heard as well as it was before.
function rescued(req, choice, accepts) {
  if (!isWhole(req, choice) || !Number.isInteger(choice.rescueDr)) return null;
  const [latest, ...earlier] = [...req.uplinkHistory].reverse();
  const isAfterGap = (up, before) => before && up.fCnt - before.fCnt > RESCUE.losses;
  const isNearFloor = latest.maxSnr - req.requiredSnrForDr < RESCUE.marginDb;
  if (!isNearFloor || !isAfterGap(latest, earlier[0])) return null;
  const fallDb = earlier.reduce((sum, up) => sum + up.maxSnr, 0) / earlier.length - latest.maxSnr;
  if (earlier.length >= 3 && fallDb < RESCUE.fallDb && !isAfterGap(earlier[0], earlier[1])) return null;
  const dr = Math.max(req.dr - RESCUE.rates, choice.rescueDr, accepts.minDr, req.minDr);
  return dr < req.dr ? { dr, txPowerIndex: accepts.minTxPowerIndex, nbTrans: 1 } : null;
}

// Goes down only as far as the best recent uplink would still have been heard.
function follow(req, choice, accepts) {
  const lastIndex = Math.min(accepts.maxTxPowerIndex, req.maxTxPowerIndex);
  const takesRate = accepts.minDr <= choice.dr && choice.dr <= accepts.maxDr;
  let dr = clamp(takesRate ? choice.dr : req.dr, req.minDr, req.maxDr);
  let txPowerIndex = choice.txPowerIndex <= lastIndex ? choice.txPowerIndex : req.txPowerIndex;
  txPowerIndex = Math.max(txPowerIndex, accepts.minTxPowerIndex);
  // What the server's fastest rate withholds is saved in power, which shows the controller that rate.
  if (takesRate && choice.dr > dr) txPowerIndex = Math.min(txPowerIndex + choice.dr - dr, lastIndex);

  const powersDbm = choice.powersDbm?.length ? choice.powersDbm : regionOf(req).powersDbm;
  const dbm = (index) => powersDbm[Math.min(index, powersDbm.length - 1)];
  const dropDb = () => RATE_STEP_DB * (dr - req.dr) + dbm(req.txPowerIndex) - dbm(txPowerIndex);
  const spareDb = Math.max(bestSnr(req) - req.requiredSnrForDr, 0);
  while (dropDb() > spareDb && txPowerIndex > accepts.minTxPowerIndex) txPowerIndex--;
  while (dropDb() > spareDb && dr > Math.max(req.dr, req.minDr)) dr--;
  return { dr, txPowerIndex, nbTrans: repeatsOf(choice) ?? 1 };
}

// Full power, and a faster rate only if the worst recent uplink leaves the installation margin.
// Never a slower one, which might not take the payload: a device that is not heard slows by itself.
function cautious(req, choice, accepts) {
  const history = req.uplinkHistory;
  const fastest = Math.min(regionOf(req).fastestDr, accepts.maxDr);
  let dr = req.dr;
  if (dr < fastest && history.length >= FULL_HISTORY) {
    const worstSnr = Math.min(...history.map((up) => up.maxSnr));
    const spareDb = worstSnr - req.requiredSnrForDr - req.installationMargin;
    dr = clamp(dr + Math.floor(spareDb / RATE_STEP_DB), dr, fastest);
  }
  // At index 1 a refusal of index 0 leaves no trace, so that is asked for once, as the lease ends.
  const previousFCnt = history[history.length - 2]?.fCnt;
  const leaseJustEnded = previousFCnt <= choice.lastFCnt && choice.lastFCnt < latestFCnt(req);
  const fullPower = req.txPowerIndex === 1 && !leaseJustEnded ? 1 : 0;
  return {
    dr: clamp(dr, req.minDr, req.maxDr),
    txPowerIndex: Math.max(fullPower, accepts.minTxPowerIndex),
    nbTrans: repeatsOf(choice) ?? req.nbTrans,
  };
}

function parsed(text) {
  try {
    return Object(JSON.parse(text));
  } catch (error) {
    return {};
  }
}

const repeatsOf = (choice) => ([1, 2, 3].includes(choice.nbTrans) ? choice.nbTrans : null);
const regionOf = (req) => REGIONS[req.regionCommonName.split(/[_-]/)[0]] ?? OTHER_REGION;
const bestSnr = (req) => Math.max(-999, ...req.uplinkHistory.map((up) => up.maxSnr));
const latestFCnt = (req) => req.uplinkHistory[req.uplinkHistory.length - 1].fCnt;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
