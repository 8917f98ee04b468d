"""Proofs from the rules alone about the states that a truncation leaves out."""
