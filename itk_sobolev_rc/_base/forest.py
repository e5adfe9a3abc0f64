"""Union-find, for kernels."""

from .arrays import Array
from .jit import inlined


@inlined
def find_root(parent: Array, member: int) -> int:
    """In a union-find forest."""
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member
