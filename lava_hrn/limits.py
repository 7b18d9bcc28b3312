"""Limits on what is accepted. They are far above real use, and checked before allocating."""

from lava_hrn.errors import LimitError

MAX_PIXELS = 64_000_000
MAX_TEMPLATES = 2_000
MAX_TEMPLATE_SIDE = 2_048
MAX_NETWORK_BYTES = 4 * 2**30


def check_pixels(name: str, height: int, width: int, max_side: int = MAX_PIXELS) -> None:
    """Refuse an image of more than `MAX_PIXELS`, or with a side beyond `max_side`."""
    if height * width > MAX_PIXELS or max(height, width) > max_side:
        limit = f"{MAX_PIXELS:,}" if max_side == MAX_PIXELS else f"{max_side:,} a side"
        raise LimitError(f"{name} has {width} × {height} pixels; the limit is {limit}")


def check_template_count(count: int) -> None:
    """Refuse more than `MAX_TEMPLATES`."""
    if count > MAX_TEMPLATES:
        raise LimitError(f"there are {count:,} templates; the limit is {MAX_TEMPLATES:,}")


def check_memory(what: str, size: float, advice: str) -> None:
    """Refuse to build something of more than `MAX_NETWORK_BYTES`."""
    if size > MAX_NETWORK_BYTES:
        raise LimitError(
            f"{what} would need about {size / 2**30:,.1f} GiB; "
            f"the limit is {MAX_NETWORK_BYTES / 2**30:g} GiB. {advice}"
        )
