"""The edits that a scenario is made of. Each changes a copy of one interval's tables."""

from monitor.whatif.edits.base import Edit
from monitor.whatif.edits.grid import AddBranch, Rerate, ScaleLoad, SwitchBranch
from monitor.whatif.edits.positions import AddContract, AddRight, MergeOwners, MoveUnit
from monitor.whatif.edits.units import DerateUnit, FixOutput, RemoveUnit, SetOffer

__all__ = [
    "EDITS",
    "AddBranch",
    "AddContract",
    "AddRight",
    "DerateUnit",
    "Edit",
    "FixOutput",
    "MergeOwners",
    "MoveUnit",
    "RemoveUnit",
    "Rerate",
    "ScaleLoad",
    "SetOffer",
    "SwitchBranch",
]

EDITS = {edit.kind: edit for edit in Edit.__subclasses__()}
