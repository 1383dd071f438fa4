"""Analyses beyond the screens. Each is one ``Study``, in a module of its own."""

from monitor.studies import (
    affine,
    auction,
    bidding,
    continuum,
    offer_curve,
    oligopoly,
    rights,
    two_markets,
)

RIGHTS = {study.name: study for study in (rights.STUDY, auction.STUDY)}
EQUILIBRIA = {
    module.STUDY.name: module.STUDY
    for module in (oligopoly, affine, continuum, two_markets, bidding, offer_curve)
}
