using Microsoft.Build.Framework;

namespace RnnSdp.Build;

/// <summary>
/// Fails if <c>-warnaserror</c> has made an error of a warning that was logged. MSBuild would show the error and build on, and
/// tells a task of the switch only in a project that sets no WarningsAsErrors, which the SDK always does. So this task runs
/// in a project of its own.
/// </summary>
public sealed class StopOnRaisedWarnings : Microsoft.Build.Utilities.Task
{
    /// <summary>Diagnostic IDs, parted by commas.</summary>
    [Required]
    public string Warnings { get; set; } = "";

    public override bool Execute()
    {
        if (BuildEngine is not IBuildEngine8 engine)
        {
            return true;
        }

        // The raised warning is in the log already. Without this, MSBuild adds an error about a task that failed silently.
        engine.AllowFailureWithoutError = true;
        return !Warnings.Split(',').Any(engine.ShouldTreatWarningAsError);
    }
}
