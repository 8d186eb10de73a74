"""The console's `calibrate`: sets each gate above what the resting wearer produces."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from lifelink.plugins.detectors.parkinson import Parkinson


def run(plugin: Parkinson, say: Callable[[str], None]) -> Iterator[int]:
    say("Sit still for 20 s, at a time without symptoms...")
    yield 4000  # until the window holds only stillness
    survey = plugin.survey = []
    yield 16000
    plugin.survey = None
    if len(survey) < 20:
        say("Not calibrated: too little motion data arrived. See `status`.")
        return
    gates = []
    for index, usual in enumerate(plugin.kind.GATES):
        levels = sorted(levels[index] for levels in survey)
        gates.append(max(usual / 2, 2 * levels[len(levels) * 9 // 10]))
        if gates[-1] > 15 * usual:
            say("Not calibrated: the wearer was moving. Try again at rest.")
            return
    plugin.gate, plugin.freeze_gate = gates
    say("In use until the next restart. To keep them, put these lines in settings.toml:")
    say(f'LIFELINK_PARKINSON_GATE = "{gates[0]:.4f}"')
    say(f'LIFELINK_PARKINSON_FREEZE_GATE = "{gates[1]:.4f}"')
