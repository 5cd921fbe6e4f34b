//! Databases and deployments as merchants really run them.
