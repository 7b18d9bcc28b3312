"""The experiments behind ``lava-hrn bench``, and the search behind ``lava-hrn tune``.

Each sub-package answers one question, as a page of the manual does. The modules beside them are
what they share: scenes, baselines, controls, the running of jobs, and the report.
"""
