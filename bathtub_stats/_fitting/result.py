class FitResult:
    def __init__(self, e):
        self.e = e
        self.loglik = e.loglik
        self.status = e.status
        self.params = e.values
        self.message = e.message
