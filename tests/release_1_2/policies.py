def longest_wait(view):
    return (view.Q + 3 * view.T) * view.C * (view.Q > 0)
