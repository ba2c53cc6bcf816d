"""The books behind the ledger: corrections, late charges, disputes and the general ledger."""
