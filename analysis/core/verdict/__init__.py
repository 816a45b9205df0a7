"""Whether subjects fall into types, allowing for spread within a type. docs/models/verdict.md gives the method.

`named` judges a model whose types are given, and `free` one whose types must be found. Both give a `Verdict`.
"""
