"""Contracts under which customers buy their own gas, or commit to a volume."""
