// Budgeted UCB's ADR plugin for ChirpStack 4.6 or newer.
// It applies the choice that `budgeted-ucb chirpstack` leaves in a device's variables.
// A device that has no such variable gets ChirpStack's own rule.

// The number of SF7 at 125 kHz, and what the default radio sends at each power index.
const REGIONS = {
  EU868: { fastestDr: 5, powersDbm: [16, 14, 12, 10, 8, 6, 4, 2] },
  US915: { fastestDr: 3, powersDbm: [20, 20, 20, 20, 20, 20, 18, 16, 14, 12, 10, 8, 6, 4, 2] },
  AU915: { fastestDr: 5, powersDbm: [22, 22, 22, 22, 22, 20, 18, 16, 14, 12, 10, 8, 6, 4, 2] },
  AS923: { fastestDr: 5, powersDbm: [16, 14, 12, 10, 8, 6, 4, 2] },
  IN865: { fastestDr: 5, powersDbm: [22, 22, 22, 22, 22, 20, 18, 16, 14, 12, 10] },
  KR920: { fastestDr: 5, powersDbm: [14, 12, 10, 8, 6, 4, 2, 0] },
};
const OTHER_REGION = { fastestDr: 5, powersDbm: [0, -2, -4, -6, -8, -10, -12, -14] };
const RATE_STEP_DB = 2.5;
const FULL_HISTORY = 20;
// After losing this many frames in a row, a device may have returned to full power unseen.
const SILENCE = 32;
// After two refusals in a row, ChirpStack sends a device no more commands. So a choice is sent at
// every third uplink only, which gives the controller time to withdraw one that was refused.
const UPLINKS_PER_TRY = 3;

export function id() {
  return "budgeted_ucb";
}

export function name() {
  return "Budgeted UCB, version 2";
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

  const isFresh = holds(req, choice);
  if (isFresh && !isMisrecorded && !isTimeToTry(req, choice)) return unchanged(req);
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

function holds(req, choice) {
  const history = req.uplinkHistory;
  const fields = ["dr", "txPowerIndex", "firstFCnt", "lastFCnt", "expires"];
  const isWhole = fields.every((key) => Number.isInteger(choice[key]) && choice[key] >= 0);
  if (!isWhole || !history.length || choice.dr > regionOf(req).fastestDr) return false;
  const wentSilent = history.some(
    (up, i) => i > 0 && up.fCnt > choice.firstFCnt && up.fCnt - history[i - 1].fCnt > SILENCE,
  );
  const inLease = choice.firstFCnt <= latestFCnt(req) && latestFCnt(req) <= choice.lastFCnt;
  return inLease && Date.now() / 1000 < choice.expires && !wentSilent;
}

// A full history no longer counts uplinks, so the tries end there. The controller then writes anew.
function isTimeToTry(req, choice) {
  const heard = req.uplinkHistory.filter((up) => up.fCnt > choice.firstFCnt).length;
  return heard < FULL_HISTORY && (heard - (choice.waitUplinks ? 1 : 0)) % UPLINKS_PER_TRY === 1;
}

// Goes down only as far as the best recent uplink would still have been heard.
function follow(req, choice, accepts) {
  const lastIndex = Math.min(accepts.maxTxPowerIndex, req.maxTxPowerIndex);
  const takesRate = accepts.minDr <= choice.dr && choice.dr <= accepts.maxDr;
  let dr = clamp(takesRate ? choice.dr : req.dr, req.minDr, req.maxDr);
  let txPowerIndex = choice.txPowerIndex <= lastIndex ? choice.txPowerIndex : req.txPowerIndex;
  txPowerIndex = Math.max(txPowerIndex, accepts.minTxPowerIndex);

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
