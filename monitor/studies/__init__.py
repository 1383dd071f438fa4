"""Analyses beyond the screens. Each is one ``Study``, in a module of its own."""

from monitor.studies import auction, rights

RIGHTS = {study.name: study for study in (rights.STUDY, auction.STUDY)}
