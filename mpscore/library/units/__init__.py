"""Stratigraphic units: `logs` and `maps` gather what is known, `surfaces` draws them, and `filling` adds facies."""
