"""An order for written answers in which those that say similar things are neighbours."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

_STEM = 6  # letters, so that "outlier" and "outliers" are one word


def similar_together(texts: Sequence[str]) -> list[int]:
    """Their positions, by clustering on the words that they share. Rare words count for more."""
    counted = [Counter(w[:_STEM] for w in re.findall(r"\w+", text.casefold())) for text in texts]
    users = Counter(word for words in counted for word in words)
    if len(texts) < 3 or not users:
        return list(range(len(texts)))
    column = {word: k for k, word in enumerate(users)}
    rows, words, counts = zip(
        *((row, *item) for row, each in enumerate(counted) for item in each.items()), strict=True
    )
    rarity = np.log1p(len(texts) / np.array([users[word] for word in words]))
    places = np.array(rows), np.array([column[word] for word in words])
    weights = sparse.csr_array((np.log1p(counts) * rarity, places), (len(texts), len(users)))
    products = (weights @ weights.T).toarray()
    lengths = np.sqrt(np.maximum(products.diagonal(), 1e-12))
    distances = np.maximum(1 - products / np.outer(lengths, lengths), 0)
    order: list[int] = leaves_list(linkage(squareform(distances, checks=False), "average")).tolist()
    return order
