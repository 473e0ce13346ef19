title: A made-up paper
model: sirs
claims:
  - {id: R0, printed: "1.10", quantity: R0}
  - {id: free, printed: unstable, quantity: disease_free.stability, means: unstable}
published: {R0: R0, stability: free}
figures:
  - {title: The infected, show: [I], days: 20, rk4: 5}
