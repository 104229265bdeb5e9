"""The base classes of plugins, one kind to a file, and what they are handed.

Three more lie a tier below, because the likelihood is built on them: `Distribution` in
`core/families`, and `Model` and `Relation` in `core/models`.
"""

__all__: list[str] = []  # published by the top-level package
