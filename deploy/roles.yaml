AWSTemplateFormatVersion: '2010-09-09'
Description: Least-privilege roles for a Refinery worker, its Glue crawler, its Glue job and previews, and an Athena workgroup.

Parameters:
  TrustedBucket:
    Type: String
  TrustedPrefix:
    Type: String
    Default: trusted
    Description: Without slashes at either end.
  RefinedBucket:
    Type: String
  RefinedPrefix:
    Type: String
    Default: refined
    Description: Without slashes at either end.
  ResultsPrefix:
    Type: String
    Default: athena-results
    Description: Where Athena writes, in the Refined bucket and outside the Refined prefix.
  Database:
    Type: String
    Default: refined_db
    Description: The Glue database that Refinery publishes to.
  SourceDatabases:
    Type: CommaDelimitedList
    Default: movie_db,tmdb_db
    Description: The Glue databases that glue:// sources are read from.
  WorkerPrincipal:
    Type: String
    Default: ecs-tasks.amazonaws.com
    AllowedValues: [ecs-tasks.amazonaws.com, ec2.amazonaws.com]
  ReviewerSubject:
    Type: String
    Default: ''
    Description: >-
      The subject of the GitHub tokens that may preview, such as repo:acme/lake:pull_request. The account must have
      GitHub's OIDC provider. If this is empty, no reviewer role is made.

Conditions:
  HasReviewer: !Not [!Equals [!Ref ReviewerSubject, '']]
  OnEc2: !Equals [!Ref WorkerPrincipal, ec2.amazonaws.com]

Resources:
  LakeAccess:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Read Trusted; read and write Refined.
      PolicyDocument:
        Version: '2012-10-17'
        Statement:
          # Not limited to a prefix: without it, S3 answers 403 and not 404 for a key that does not exist yet.
          - Effect: Allow
            Action: s3:ListBucket
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${TrustedBucket}
              - !Sub arn:${AWS::Partition}:s3:::${RefinedBucket}
          - Effect: Allow
            Action: s3:GetObject
            Resource: !Sub arn:${AWS::Partition}:s3:::${TrustedBucket}/${TrustedPrefix}/*
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:AbortMultipartUpload]
            Resource: !Sub arn:${AWS::Partition}:s3:::${RefinedBucket}/${RefinedPrefix}/*

  GlueLogs:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Write Glue's logs.
      PolicyDocument:
        Version: '2012-10-17'
        Statement:
          - Effect: Allow
            Action: [logs:CreateLogGroup, logs:CreateLogStream, logs:PutLogEvents]
            Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws-glue/*

  Workgroup:
    Type: AWS::Athena::WorkGroup
    Properties:
      Name: !Ref AWS::StackName
      WorkGroupConfiguration:
        EnforceWorkGroupConfiguration: true
        ResultConfiguration:
          OutputLocation: !Sub s3://${RefinedBucket}/${ResultsPrefix}/

  CrawlerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: '2012-10-17'
        Statement:
          - Effect: Allow
            Principal: { Service: glue.amazonaws.com }
            Action: sts:AssumeRole
      ManagedPolicyArns: [!Ref GlueLogs]
      Policies:
        - PolicyName: crawl-refined
          PolicyDocument:
            Version: '2012-10-17'
            Statement:
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${RefinedBucket}
              - Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${RefinedBucket}/${RefinedPrefix}/*
              - Effect: Allow
                Action:
                  - glue:GetDatabase
                  - glue:GetTable
                  - glue:UpdateTable
                  - glue:GetPartition
                  - glue:GetPartitions
                  - glue:BatchGetPartition
                  - glue:BatchCreatePartition
                  - glue:BatchUpdatePartition
                  - glue:UpdatePartition
                Resource:
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:catalog
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:database/${Database}
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:table/${Database}/*

  JobRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: '2012-10-17'
        Statement:
          - Effect: Allow
            Principal: { Service: glue.amazonaws.com }
            Action: sts:AssumeRole
      ManagedPolicyArns: [!Ref LakeAccess, !Ref GlueLogs]

  WorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: '2012-10-17'
        Statement:
          - Effect: Allow
            Principal: { Service: !Ref WorkerPrincipal }
            Action: sts:AssumeRole
      ManagedPolicyArns: [!Ref LakeAccess]
      Policies:
        - PolicyName: publish-and-verify
          PolicyDocument:
            Version: '2012-10-17'
            Statement:
              - Effect: Allow
                Action:
                  - glue:GetDatabase
                  - glue:CreateDatabase
                  - glue:GetTable
                  - glue:GetTables
                  - glue:GetTableOptimizer
                  - glue:CreateTable
                  - glue:UpdateTable
                  - glue:DeleteTable
                  - glue:GetPartition
                  - glue:GetPartitions
                  - glue:BatchGetPartition
                  - glue:BatchCreatePartition
                  - glue:BatchUpdatePartition
                  - glue:UpdatePartition
                  - glue:DeletePartition
                  - glue:GetPartitionIndexes
                Resource:
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:catalog
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:database/${Database}
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:table/${Database}/*
              # The Join and Split pairs turn each source database into its ARN, and into that of its tables.
              - Effect: Allow
                Action: [glue:GetTable, glue:GetPartitions]
                Resource: !Split
                  - ','
                  - !Sub
                    - arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:catalog,arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:database/${Databases},arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:table/${Tables}/*
                    - Databases: !Join [',arn:aws:glue:*:*:database/', !Ref SourceDatabases]
                      Tables: !Join ['/*,arn:aws:glue:*:*:table/', !Ref SourceDatabases]
              # IAM's reference lists no resource for this action. A crawler needs a role, and only ours may be passed.
              - Effect: Allow
                Action: glue:CreateCrawler
                Resource: '*'
              - Effect: Allow
                Action: [glue:GetCrawler, glue:UpdateCrawler, glue:StartCrawler]
                Resource: !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:crawler/refinery-*
              - Effect: Allow
                Action:
                  [
                    glue:CreateJob,
                    glue:UpdateJob,
                    glue:StartJobRun,
                    glue:GetJobRun,
                    glue:GetJobRuns,
                    glue:BatchStopJobRun,
                  ]
                Resource: !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:job/refinery-*
              - Effect: Allow
                Action: iam:PassRole
                Resource: [!GetAtt CrawlerRole.Arn, !GetAtt JobRole.Arn]
                Condition:
                  StringEquals: { iam:PassedToService: glue.amazonaws.com }
              - Effect: Allow
                Action: iam:GetRole
                Resource: [!GetAtt CrawlerRole.Arn, !GetAtt JobRole.Arn]
              - Effect: Allow
                Action:
                  - athena:GetWorkGroup
                  - athena:StartQueryExecution
                  - athena:GetQueryExecution
                  - athena:GetQueryResults
                  - athena:StopQueryExecution
                Resource: !Sub arn:${AWS::Partition}:athena:${AWS::Region}:${AWS::AccountId}:workgroup/${Workgroup}
              - Effect: Allow
                Action: [s3:GetBucketLocation, s3:ListBucketMultipartUploads]
                Resource: !Sub arn:${AWS::Partition}:s3:::${RefinedBucket}
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:AbortMultipartUpload, s3:ListMultipartUploadParts]
                Resource: !Sub arn:${AWS::Partition}:s3:::${RefinedBucket}/${ResultsPrefix}/*

  ReviewerRole:
    Type: AWS::IAM::Role
    Condition: HasReviewer
    Properties:
      AssumeRolePolicyDocument:
        Version: '2012-10-17'
        Statement:
          - Effect: Allow
            Principal:
              Federated: !Sub arn:${AWS::Partition}:iam::${AWS::AccountId}:oidc-provider/token.actions.githubusercontent.com
            Action: sts:AssumeRoleWithWebIdentity
            Condition:
              StringEquals:
                token.actions.githubusercontent.com:aud: sts.amazonaws.com
                token.actions.githubusercontent.com:sub: !Ref ReviewerSubject
      Policies:
        - PolicyName: preview
          PolicyDocument:
            Version: '2012-10-17'
            Statement:
              - Effect: Allow
                Action: s3:ListBucket
                Resource:
                  - !Sub arn:${AWS::Partition}:s3:::${TrustedBucket}
                  - !Sub arn:${AWS::Partition}:s3:::${RefinedBucket}
              - Effect: Allow
                Action: s3:GetObject
                Resource:
                  - !Sub arn:${AWS::Partition}:s3:::${TrustedBucket}/${TrustedPrefix}/*
                  - !Sub arn:${AWS::Partition}:s3:::${RefinedBucket}/${RefinedPrefix}/*
              # A preview says whether the catalog would take its tables, as a run does before it builds.
              - Effect: Allow
                Action: [glue:GetTables, glue:GetPartitions, glue:GetPartitionIndexes]
                Resource:
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:catalog
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:database/${Database}
                  - !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:table/${Database}/*
              - Effect: Allow
                Action: [glue:GetTable, glue:GetPartitions]
                Resource: !Split
                  - ','
                  - !Sub
                    - arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:catalog,arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:database/${Databases},arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:table/${Tables}/*
                    - Databases: !Join [',arn:aws:glue:*:*:database/', !Ref SourceDatabases]
                      Tables: !Join ['/*,arn:aws:glue:*:*:table/', !Ref SourceDatabases]
              - Effect: Allow
                Action: glue:GetCrawler
                Resource: !Sub arn:${AWS::Partition}:glue:${AWS::Region}:${AWS::AccountId}:crawler/refinery-*

  WorkerProfile:
    Type: AWS::IAM::InstanceProfile
    Condition: OnEc2
    Properties:
      Roles: [!Ref WorkerRole]

Outputs:
  WorkerRole:
    Description: Run the worker with this role.
    Value: !GetAtt WorkerRole.Arn
  WorkerProfile:
    Condition: OnEc2
    Description: Launch the worker's instance with this profile.
    Value: !Ref WorkerProfile
  ReviewerRole:
    Condition: HasReviewer
    Description: The value of the variable REVIEWER_ROLE in GitHub.
    Value: !GetAtt ReviewerRole.Arn
  CrawlerRole:
    Description: The value of --crawler-role.
    Value: !GetAtt CrawlerRole.Arn
  JobRole:
    Description: The value of --glue-role.
    Value: !GetAtt JobRole.Arn
  Workgroup:
    Description: The value of --workgroup.
    Value: !Ref Workgroup
