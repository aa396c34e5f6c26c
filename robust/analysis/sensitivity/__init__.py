"""Global sensitivity analysis: indices that tell which uncertain inputs an output depends on.

`space` describes the inputs, and `methods/` holds the designs and estimators. `experiment` drives a
method, `output_checks` guards it against failed or constant outputs, and `indices` makes the table.
`any_model` has the public function `robust.sensitivity`, and `user_inputs` reads its arguments.
"""
