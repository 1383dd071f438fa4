"""A PSS/E RAW file, as a network that offers can then be added to."""

from monitor.formats.psse import read_psse
from monitor.importing.imported import Imported
from monitor.importing.inputs import Inputs
from monitor.problems import refuse


def convert(inputs: Inputs, result: Imported) -> None:
    member, *others = inputs.members
    if others:
        raise refuse(others[0].label, "a network comes from one RAW file")
    result.tables |= read_psse(member.label, member.read(), inputs.log)
    result.read.append(
        f"{member.label}: buses, branches, transformers, switches, DC lines, loads, fixed shunts "
        "and generators"
    )
    result.skipped.append(
        "Resistance, voltages, reactive power, impedance correction, FACTS and multi-terminal DC"
    )
    result.assumed += [
        "Rate A is a branch's limit and rate B its emergency limit. A rating of 0 is no limit.",
        "Generators are G1, G2… in the file's order, each its own owner and free down to 0 MW.",
    ]
