"""What a refusal says about the settings that a device takes."""

from dataclasses import replace

from budgeted_ucb_lorawan.control.commands import Refusal
from budgeted_ucb_lorawan.radio.ladder import Ladder, Setting
from budgeted_ucb_lorawan.radio.limits import Accepted


def narrowed(accepted: Accepted, refusal: Refusal, used: Setting, ladder: Ladder) -> Accepted:
    """Errs towards the setting in use, since a second refusal in a row ends all commands."""
    (dr, index, _), answer = refusal
    if not answer.takes_rate and dr < used.dr:
        accepted = replace(accepted, min_dr=max(accepted.min_dr, dr + 1))
    elif not answer.takes_rate and dr > used.dr:
        accepted = replace(accepted, max_dr=min(accepted.max_dr, dr - 1))
    if answer.takes_power:
        return accepted
    if index > used.power_index and ladder.power_dbm(refusal.request) < ladder.powers_dbm[0]:
        halfway = max((used.power_index + index - 1) // 2, accepted.min_power_index)
        return replace(accepted, max_power_index=min(accepted.max_power_index, halfway))
    # It lacks that much power, and so would refuse every index that asks for more than it has.
    beyond_the_radio = ladder.powers_dbm.count(ladder.powers_dbm[0]) - 1
    least = min(max(index + 1, beyond_the_radio), accepted.max_power_index)
    return replace(accepted, min_power_index=max(accepted.min_power_index, least))
