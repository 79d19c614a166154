"""Transformers in JAX. A tower is a stem, then `block` once for each layer, then a head.

One compiled `block` serves every layer of a tower. Tokens are (item, token, width), where an item
is a picture or a text. A picture has a token for each patch. In DINOv2 and CLIP a class token comes
before those, and becomes the embedding.
"""

import math
from functools import partial

import jax
import jax.numpy as jnp

from mspd import backend
from mspd.encoders.architecture import Activation, Text, Transformer, Vision

Weights = dict[str, jax.Array]

# GPUs otherwise round the inputs of a float32 product to 10 bits.
_einsum = partial(jnp.einsum, precision=jax.lax.Precision.HIGHEST)


def _dense(weights: Weights, name: str, x: jax.Array) -> jax.Array:
    """Apply the dense layer `name` to the last axis of `x`."""
    rows = _einsum("ni,io->no", x.reshape(-1, x.shape[-1]), weights[f"{name}.weight"])
    return (rows + weights[f"{name}.bias"]).reshape(*x.shape[:-1], -1)


def _norm(weights: Weights, name: str, x: jax.Array, epsilon: float) -> jax.Array:
    """Apply the layer normalisation `name` to the last axis of `x`."""
    x = x - x.mean(-1, keepdims=True)
    x = x * jax.lax.rsqrt((x * x).mean(-1, keepdims=True) + epsilon)
    return x * weights[f"{name}.weight"] + weights[f"{name}.bias"]


def _activate(x: jax.Array, activation: Activation) -> jax.Array:
    """Apply the exact GELU, or its approximation by a sigmoid (CLIP) or by tanh (SigLIP)."""
    if activation == "gelu_pytorch_tanh":
        return jax.nn.gelu(x, approximate=True)
    if activation == "quick_gelu":
        return x * jax.nn.sigmoid(1.702 * x)
    return 0.5 * x * (1 + jax.lax.erf(x * math.sqrt(0.5)))


@partial(backend.jit, static_argnames=("model", "size"))
def stem(weights: Weights, frames: jax.Array, *, model: Vision, size: int) -> jax.Array:
    """Resize (frame, row, column, 3) uint8 pictures to `size`, and turn them into tokens."""
    n, side, patch = len(frames), size // model.patch, model.patch
    x = jax.image.resize(frames.astype(jnp.float32) / 255, (n, size, size, 3), "bilinear")
    x = (x - jnp.array(model.mean, jnp.float32)) / jnp.array(model.std, jnp.float32)
    x = x.reshape(n, side, patch, side, patch * 3).swapaxes(2, 3).reshape(n, side * side, -1)
    x = _dense(weights, "patches", x)
    if model.class_tokens:
        x = jnp.concatenate([jnp.broadcast_to(weights["cls"], (n, 1, model.width)), x], axis=1)
    x += weights["positions"]
    return _norm(weights, "first_norm", x, model.epsilon) if model.name == "clip" else x


def _attend(q: jax.Array, k: jax.Array, v: jax.Array, *, causal: bool = False) -> jax.Array:
    """Attention on (item, head, token, depth) arrays, returned as (item, query, width).

    If it is `causal`, a token attends only to itself and the tokens before it.
    """
    n, _, queries, depth = q.shape
    scores = _einsum("nhqd,nhkd->nhqk", q / math.sqrt(depth), k)
    if causal:
        scores = jnp.where(jnp.tri(queries, dtype=bool), scores, -jnp.inf)
    # The softmax is normalised after mixing, which saves a pass over all pairs of tokens.
    shares = jnp.exp(scores - scores.max(-1, keepdims=True))
    mixed = _einsum("nhqk,nhkd->nhqd", shares, v) / shares.sum(-1, keepdims=True)
    return mixed.swapaxes(1, 2).reshape(n, queries, -1)


def _split_heads(x: jax.Array, parts: int, heads: int) -> jax.Array:
    """Turn (item, token, parts · width) into (part, item, head, token, depth)."""
    return x.reshape(*x.shape[:2], parts, heads, -1).transpose(2, 0, 3, 1, 4)


def _add_mlp(weights: Weights, x: jax.Array, model: Transformer) -> jax.Array:
    """Add to the tokens the output of the MLP in `weights`."""
    hidden = _dense(weights, "up", _norm(weights, "norm2", x, model.epsilon))
    return x + _dense(weights, "down", _activate(hidden, model.activation))


def _block(weights: Weights, x: jax.Array, model: Transformer, kept: int) -> jax.Array:
    """Apply one block, attention and then an MLP, and return only the first `kept` tokens."""
    qkv = _dense(weights, "qkv", _norm(weights, "norm1", x, model.epsilon))
    q, k, v = _split_heads(qkv, 3, model.heads)
    causal = model.name == "clip" and isinstance(model, Text)
    mixed = _attend(q[:, :, :kept], k, v, causal=causal)
    return _add_mlp(weights, x[:, :kept] + _dense(weights, "out", mixed), model)


@partial(backend.jit, static_argnames="model")
def block(weights: Weights, x: jax.Array, *, model: Transformer) -> jax.Array:
    """Apply one transformer block to all tokens, keeping their shape."""
    return _block(weights, x, model, x.shape[1])


def _unit(x: jax.Array) -> jax.Array:
    """Scale the vectors along the last axis to length 1."""
    return x / jnp.linalg.norm(x, axis=-1, keepdims=True)


@partial(backend.jit, static_argnames="model")
def class_head(last: Weights, weights: Weights, x: jax.Array, *, model: Vision) -> jax.Array:
    """Turn the tokens of DINOv2 or CLIP into (frame, feature) embeddings of length 1.

    `last` is the final block, which is computed for the class token alone. `weights` holds the
    layers after it.
    """
    x = _norm(weights, "final_norm", _block(last, x, model, 1)[:, 0], model.epsilon)
    if model.name == "clip":
        x = _einsum("ni,io->no", x, weights["projection.weight"])
    return _unit(x)


@partial(backend.jit, static_argnames="model")
def pooling_head(weights: Weights, x: jax.Array, *, model: Vision) -> jax.Array:
    """Turn the output of SigLIP's last block into (frame, feature) embeddings of length 1.

    One learned token, the probe, attends to all the patches and then passes through an MLP.
    """
    x = _norm(weights, "final_norm", x, model.epsilon)
    probe = jnp.broadcast_to(weights["probe"], (len(x), 1, model.width))
    (q,) = _split_heads(_dense(weights, "q", probe), 1, model.heads)
    k, v = _split_heads(_dense(weights, "kv", x), 2, model.heads)
    pooled = _dense(weights, "out", _attend(q, k, v))
    return _unit(_add_mlp(weights, pooled, model)[:, 0])


@partial(backend.jit, static_argnames="model")
def text_head(weights: Weights, x: jax.Array, *, model: Text) -> jax.Array:
    """Turn the (text, width) tokens that sum up texts into (text, feature) vectors of length 1."""
    return _unit(_dense(weights, "projection", _norm(weights, "final_norm", x, model.epsilon)))
