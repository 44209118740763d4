Diagram = diagram = None
