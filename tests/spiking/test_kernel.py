import importlib.util

import numba.core.caching

from lava_hrn.spiking.stock import kernel


def test_it_compiles_where_no_cache_can_be_written(monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    spec = importlib.util.spec_from_file_location("uncached", kernel.__file__)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    assert (module._rounded(-3, 1), module._rounded.stats.cache_path) == (-2, None)
