"""The learners as a home uses them: jobs of any length, real prices, and ratings that come late."""
