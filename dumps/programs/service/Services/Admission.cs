namespace Store.Services;

/// <summary>Counts the requests in flight, and holds new ones back during maintenance.</summary>
public sealed class Admission
{
    volatile TaskCompletionSource _maintenance;
    int _inFlight;

    public int InFlight => Volatile.Read(ref _inFlight);

    public void Pause() => _maintenance = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);

    public void Resume() => _maintenance.SetResult();

    public Task EnterAsync()
    {
        Interlocked.Increment(ref _inFlight);
        return _maintenance?.Task ?? Task.CompletedTask;
    }

    public void Leave() => Interlocked.Decrement(ref _inFlight);
}

public sealed class AdmissionMiddleware(RequestDelegate next, Admission admission)
{
    public async Task InvokeAsync(HttpContext context)
    {
        await admission.EnterAsync();
        try
        {
            await next(context); // @middleware
        }
        finally
        {
            admission.Leave();
        }
    }
}
