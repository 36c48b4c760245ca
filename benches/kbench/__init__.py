"""Measures kmismatch beside its peers and checks that their answers agree."""
