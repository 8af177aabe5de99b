//! Lower bounds, rival dataflows, energy, sweeps and the HTML report of pebblesim.
