"""The distribution of a slot's key at each budget, under a policy that is not constant.

Start reading at ``rates.py``. It probes the policy at the budgets of ``mesh.py``, and
at each averages over the two gains by ``gains.py``. Both find the policy's jumps with
the panels of ``quadrature.py``.
"""
