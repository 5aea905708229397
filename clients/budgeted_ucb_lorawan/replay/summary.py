"""Everything that a replay found, as plain data. The text, the page and the JSON all show this."""

from typing import Any

from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network.scores import RECEIVE_MA
from budgeted_ucb_lorawan.replay import verdict
from budgeted_ucb_lorawan.replay.cautions import DOUBTFUL_LOSSES, cautions
from budgeted_ucb_lorawan.replay.contest import AS_LOGGED, Adr
from budgeted_ucb_lorawan.replay.logs import notes
from budgeted_ucb_lorawan.replay.logs.reading import NetworkLog
from budgeted_ucb_lorawan.replay.logs.survey import TROUBLING_LOSS
from budgeted_ucb_lorawan.replay.scores import Results, Score

Summary = dict[str, Any]

DEVICES_NAMED = 3
# A smaller change is not worth naming a device for.
NOTABLE_WORTH = 0.005


def summarise(results: Results, log: NetworkLog, title: str, longest_gap: int) -> Summary:
    found, contest, fleet = results.found, results.contest, results.fleet
    ours, present = results.recommended, contest.present
    gains = {x: own[ours].worth - own[results.baseline].worth for x, own in results.devices.items()}
    ranked = sorted(gains, key=gains.__getitem__)
    unhelped = [
        device_id
        for device_id, own in results.devices.items()
        if found.devices[device_id].trouble
        and min(1 - score.delivery for score in own.values()) >= TROUBLING_LOSS
    ]
    doubts, readings = cautions(results), results.readings_gained_a_month()
    if readings and (DOUBTFUL_LOSSES & doubts.keys() or results.gain_over_log <= 0):
        readings = min(readings, 0)
    owners: list[Adr | Goal] = [*contest.tuned, *contest.goals]
    return {
        "verdict": verdict.verdict(results, doubts.values()),
        "options": verdict.options(results),
        "uplinks": found.uplinks,
        "devices": found.device_count,
        "lost": found.lost,
        "logged_delivery": found.delivery and round(found.delivery, 4),
        "logged_energy_mj": round(fleet[AS_LOGGED].energy_mj, 6),
        "frames_played": results.frames_played,
        "readings_gained_a_month": None if readings is None else round(readings),
        "adr_rule": contest.rule.name,
        "ours": _contender(ours, fleet[ours]),
        "present_adr": _contender(present, fleet[present]),
        "baseline": _figures(fleet[results.baseline]),
        "contenders": [_contender(who, fleet[who]) for who in owners],
        "rivals": [_contender(who, fleet[who]) for who in contest.rivals],
        "best_rival": (best := results.best_rival) and _contender(best, fleet[best]),
        "gain_most": [x for x in ranked[::-1][:DEVICES_NAMED] if gains[x] >= NOTABLE_WORTH],
        "lose_most": [x for x in ranked[:DEVICES_NAMED] if gains[x] <= -NOTABLE_WORTH],
        "not_helped": sorted(unhelped, key=lambda x: -found.devices[x].loss),
        "each_device": [_device(results, device_id) for device_id in found.devices],
        "cautions": list(doubts),
        "read": notes.what_was_read(log, found, title, longest_gap),
        "assumptions": _assumptions(results, log),
    }


def _contender(who: Adr | Goal, score: Score) -> dict[str, Any]:
    if isinstance(who, Goal):
        return {"name": verdict.goal_option(who), "adr_margin_db": None, **_figures(score)}
    rule = who.rule and who.rule.name
    name = f"{rule or 'ADR'}, margin {who.margin_db:g} dB"
    return {"name": name, "rule": rule, "adr_margin_db": who.margin_db, **_figures(score)}


def _figures(score: Score) -> dict[str, float | None]:
    months = score.battery_months
    return {
        "delivery": round(score.delivery, 6),
        "energy_mj": round(score.energy_mj, 6),
        "downlinks_in_100": round(score.downlinks, 2),
        "battery_months": None if months is None else round(months, 1),
    }


def _device(results: Results, device_id: str) -> dict[str, Any]:
    device, own = results.found.devices[device_id], results.devices.get(device_id)
    return {
        "id": device_id,
        "name": device.name,
        "uplinks": device.uplinks,
        "lost": device.lost,
        "usual_sf": device.usual_sf,
        "median_margin_db": round(device.median_margin_db, 1),
        "ours": own and _figures(own[results.recommended]),
        "present_adr": own and _figures(own[results.contest.present]),
        "baseline": own and _figures(own[results.baseline]),
        "advice": device.trouble,
    }


def _assumptions(results: Results, log: NetworkLog) -> list[str]:
    contest, found = results.contest, results.found
    ladders = {contest.ladder(device) for device in found.devices.values()}
    radios = sorted(f"{x.region.name} with up to {x.powers_dbm[0]:g} dBm" for x in ladders)
    logged = "full power" if contest.logged_dbm is None else f"{contest.logged_dbm:g} dBm"
    is_guessed = any(device.region is None for device in found.devices.values())
    assumptions = [
        f"Every frame was sent once, at {logged} (--logged-power). If ADR had already lowered the "
        "power, the links are better than they look, for both rules.",
        f"Your server runs {contest.rule.name} (--adr-rule), at a margin of "
        f"{contest.present.margin_db:g} dB (--adr-margin). Both rules are simulated, and each run "
        "starts at its logged rate.",
        f"The devices are in {', and '.join(radios)} (--region, --currents)"
        f"{', which the log does not say' if is_guessed else ''}. The mJ are for sending only.",
        "Power and rate shift a frame's margin decibel for decibel, and it arrives if that is at "
        "least 0. Lost frames count as too weak only as far as the frames heard near the floor "
        "suggest. The rest are lost at any level, but a repeat meets the next frame's fading. "
        "Every downlink arrives.",
        *notes.what_was_assumed(log, found),
    ]
    if battery := results.battery:
        assumptions.append(
            f"A battery of {battery.capacity_mah:g} mAh pays for sending, for listening at "
            f"{RECEIVE_MA} mA, and for {battery.sleep_ua:g} µA of sleep (--sleep-ua). "
            "Sensors and self-discharge are not counted, unless you add them to the sleep."
        )
    if sample := notes.sample(found, results.frames_played, len(results.devices)):
        assumptions.append(sample)
    return assumptions
