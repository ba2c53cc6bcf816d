"""The top-level commands. Each has a module of its name here, which is imported only when it is run."""

BY_TASK = {
    "Start here": {
        "demo": "Build a sample instance, play retailers against it over SFTP, and keep serving.",
        "init": "Create an instance: its home, keys and schema.",
        "serve": "Run the daemon until it is interrupted.",
        "status": "Show what needs attention, and the traffic so far.",
        "import": "Import a file. One with errors lists them and changes nothing.",
        "user": "Who may log in to the console or the portal.",
    },
    "Retailers and their connections": {
        "retailer": "List and add retailers, and set how each connects.",
        "agent": "Firms that connect for several retailers.",
        "cert": "Certificates and SSH keys: partners' and ours.",
        "qualification": "The checklist that lets a retailer enrol sites.",
        "certification": "Retailers' test results and signed records.",
        "notice": "Notices that staff write to retailers, and the proof of their delivery.",
        "delivery": "Files and MDNs pushed to retailers.",
        "as2": "AS2 messages and their MDNs.",
    },
    "Sites, orders and meters": {
        "site": "List sites, look at one, or correct it.",
        "order": "Field orders: disconnects, energizes and off-cycle reads.",
        "deadline": "Time limits that the terms set.",
        "meter": "Meter data.",
        "usage": "Print a site's usage over a run of market days.",
        "history": "Usage histories given to retailers.",
        "export": "Write a table as CSV, for the distributor's other systems.",
    },
    "Bills and money": {
        "bill": "Bill what is read and unbilled, and send bill files and invoices.",
        "cycle": "Bill cycles, which the daemon runs.",
        "ledger": "Retailers' accounts.",
        "dispute": "Disputed bills.",
        "security": "Quote an applicant's security, with no instance; or keep and check retailers' security.",
        "tariff": "Tariffs.",
        "rate": "Price a table of periods, as JSON Lines. Needs no instance.",
    },
    "Settlement and gas": {
        "settle": "Load settlement: the energy that each retailer must buy.",
        "balance": "Retailers' daily gas accounts.",
        "producer": "Producers' transportation.",
        "contract": "Direct purchase contracts and their banked gas.",
    },
    "Transaction files": {
        "validate": "Check transaction files, naming each line, field and cause. Needs no instance.",
        "convert": "Turn a transaction file from CSV into XML, or back. Needs no instance.",
        "xsd": "Print the XML schema of every transaction. Needs no instance.",
        "certify": "Take a gateway's certification tests, as a reference retailer. Needs no instance.",
        "journal": "Files received that wait or were set aside.",
    },
    "Looking after the instance": {
        "audit": "Check that the books and the journal add up. Exits 1 if not.",
        "backup": "Write the whole instance to one file. The daemon may be running.",
        "restore": "Rebuild an instance from a backup, in a new home, and audit it.",
        "prune": "Drop the bytes of old, collected files. Bills, invoices and every record stay.",
        "move": "Move a SQLite instance to PostgreSQL. Stop the daemon first.",
        "config": "Layouts, tariffs and terms.",
        "clock": "Market time.",
        "token": "Read-only tokens for the console's JSON API and for Prometheus.",
    },
}
COMMANDS = dict(sorted(command for commands in BY_TASK.values() for command in commands.items()))
