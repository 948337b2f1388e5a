"""Ownership, exchange between ranks, and errors that all ranks share."""
