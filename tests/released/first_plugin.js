// Budgeted UCB's ADR plugin for ChirpStack 4.6 or newer.
// It applies the choice that `budgeted-ucb chirpstack` leaves in a device's variables.

// The fastest rate at 125 kHz. Each rate below it hears RATE_STEP_DB further.
const FASTEST_DR = { EU868: 5, US915: 3 };
const RATE_STEP_DB = 2.5;
const POWER_STEP_DB = 2;
// After losing this many frames in a row, a device may have returned to full power unseen.
const SILENCE = 32;
const FULL_HISTORY = 20;

export function id() {
  return "budgeted_ucb";
}

export function name() {
  return "Budgeted UCB";
}

export function handle(req) {
  if (!req.adr) {
    return { dr: req.dr, txPowerIndex: req.txPowerIndex, nbTrans: req.nbTrans };
  }
  const choice = freshChoice(req);
  return choice ? follow(req, choice) : fallBack(req);
}

function freshChoice(req) {
  let choice;
  try {
    choice = JSON.parse(req.deviceVariables.budgeted_ucb);
  } catch (error) {
    return null;
  }
  const history = req.uplinkHistory;
  const fields = ["dr", "txPowerIndex", "firstFCnt", "lastFCnt", "expires"];
  const whole = choice && fields.every((key) => Number.isInteger(choice[key]) && choice[key] >= 0);
  if (!whole || !history.length || !(choice.dr <= FASTEST_DR[req.regionCommonName])) {
    return null;
  }
  const fCnt = history[history.length - 1].fCnt;
  const wentSilent = history.some(
    (up, i) => i > 0 && up.fCnt > choice.firstFCnt && up.fCnt - history[i - 1].fCnt > SILENCE,
  );
  const inTime = Date.now() / 1000 < choice.expires;
  const inTurn = choice.firstFCnt <= fCnt && fCnt <= choice.lastFCnt;
  return inTime && inTurn && !wentSilent ? choice : null;
}

// Goes down only as far as the best recent uplink would still have been heard.
function follow(req, choice) {
  const best = Math.max(...req.uplinkHistory.map((up) => up.maxSnr));
  const spareDb = Math.max(best - req.requiredSnrForDr, 0);
  let dr = allowedDr(req, choice.dr);
  let txPowerIndex = Math.min(choice.txPowerIndex, req.maxTxPowerIndex);
  const dropDb = () =>
    RATE_STEP_DB * (dr - req.dr) + POWER_STEP_DB * (txPowerIndex - req.txPowerIndex);
  while (dropDb() > spareDb && txPowerIndex > 0) txPowerIndex--;
  while (dropDb() > spareDb && dr > req.minDr) dr--;
  return { dr, txPowerIndex, nbTrans: 1 };
}

// Full power, and a faster rate only if the worst recent uplink leaves the installation margin.
// Never a slower one, which might not take the payload: a device that is not heard slows by itself.
function fallBack(req) {
  let dr = req.dr;
  const fastest = FASTEST_DR[req.regionCommonName];
  if (dr < fastest && req.uplinkHistory.length >= FULL_HISTORY) {
    const worst = Math.min(...req.uplinkHistory.map((up) => up.maxSnr));
    const spareDb = worst - req.requiredSnrForDr - req.installationMargin;
    dr = Math.min(dr + Math.max(Math.floor(spareDb / RATE_STEP_DB), 0), fastest);
  }
  return { dr: allowedDr(req, dr), txPowerIndex: 0, nbTrans: req.nbTrans };
}

function allowedDr(req, dr) {
  return Math.min(Math.max(dr, req.minDr), req.maxDr);
}
