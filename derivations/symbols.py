"""The paper's symbols. A name with `tilde` is a conjugate variable, and prints with a tilde."""

import sympy as sp

z = sp.Symbol("z")  # lambda + i epsilon
N, p = sp.symbols("N p", integer=True, positive=True)  # the rows and the columns of X
alpha = sp.Symbol("alpha", positive=True)  # p/N
n = sp.Symbol("n", integer=True, positive=True)  # the number of replicas
s, t = sp.symbols("s t", real=True)  # an eigenvalue of M, and one of Theta
d = sp.Symbol("d", real=True)  # an entry of an added diagonal matrix, which the paper does not have

chi_w, chi_s, chi_u, chi_t = sp.symbols("chi_w chi_s chi_u chi_t")
q_w, q_s, q_u, q_t = sp.symbols("q_w q_s q_u q_t")
chitilde_w, chitilde_s, chitilde_u, chitilde_t = sp.symbols("chitilde_w chitilde_s chitilde_u chitilde_t")
qtilde_w, qtilde_s, qtilde_u, qtilde_t = sp.symbols("qtilde_w qtilde_s qtilde_u qtilde_t")

I_n = sp.Identity(n)
D_n = sp.OneMatrix(n, n)
Q_w, Q_s, Q_u, Q_t = (sp.MatrixSymbol(f"Q_{index}", n, n) for index in "wsut")
Qtilde_w, Qtilde_s, Qtilde_u, Qtilde_t = (sp.MatrixSymbol(f"Qtilde_{index}", n, n) for index in "wsut")
