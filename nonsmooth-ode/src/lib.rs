//! A Filippov and Carathéodory ODE solver that finds its own switches.
