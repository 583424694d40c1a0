"""Cooperative games: exact and symbolic allocation of costs and gains."""

from symruin.games._allocation import Allocation
from symruin.games._core import Core
from symruin.games._game import CostGame, ValueGame
from symruin.games._kohlberg import KohlbergCertificate, verify_certificate
from symruin.games._program import LinearProgram
from symruin.games._properties import Finding

__all__ = [
    "Allocation",
    "Core",
    "CostGame",
    "Finding",
    "KohlbergCertificate",
    "LinearProgram",
    "ValueGame",
    "verify_certificate",
]
