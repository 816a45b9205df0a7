"""Whole studies: finding sessions, reporting on them, planning and exporting."""
