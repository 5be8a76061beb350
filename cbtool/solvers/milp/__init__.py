"""Mixed-integer programs for HiGHS. The pieces of the evaluator write their own rows into them."""
